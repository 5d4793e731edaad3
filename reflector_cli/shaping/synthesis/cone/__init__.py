"""One dish over the feed's cone: the paper's problem."""
