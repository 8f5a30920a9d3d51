"""The user's Cobaya input: its coordinates, its strength, and its likelihoods on given products."""
