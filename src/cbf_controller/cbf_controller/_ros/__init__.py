"""The nodes `controller` and `checkpoints`."""
