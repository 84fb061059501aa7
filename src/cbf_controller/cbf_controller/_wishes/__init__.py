"""Steps 2 and 3, wish and assist: what the robot would like to do. All of it only proposes."""
