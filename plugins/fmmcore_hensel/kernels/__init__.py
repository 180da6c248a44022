"""The compiled parts of lifting."""
