"""Reading, recording and playing rosbags."""
