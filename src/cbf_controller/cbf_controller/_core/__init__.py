"""What safety rests on. It imports nothing of the controller's other folders."""
