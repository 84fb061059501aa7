"""What a robot never needs: studies, the bench, plain robots and hostile drivers."""
