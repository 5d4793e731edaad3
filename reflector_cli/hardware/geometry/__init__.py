"""The forms that a spec can give an antenna: where its mirrors lie, and how the feed faces them."""
