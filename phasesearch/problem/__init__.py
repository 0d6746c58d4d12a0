"""What is asked for: the mask, the states and feed of the array, the constraints and the goal."""
