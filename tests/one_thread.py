"""A stand-in for loky's pool, in this process."""

from concurrent.futures import ThreadPoolExecutor


class OneThread(ThreadPoolExecutor):
    def __init__(self, *_, **__):
        super().__init__(1)

    def shutdown(self, kill_workers=False):
        super().shutdown(cancel_futures=kill_workers)
