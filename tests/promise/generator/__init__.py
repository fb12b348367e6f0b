"""Turns a release's documentation into checks that stop compiling when its interface breaks."""
