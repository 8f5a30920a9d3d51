"""The posterior's peaks at each strength, and how they are found."""
