"""The whole sphere as a domain. Its points are unit vectors, its distances angles, and its curves arcs of circles."""
