"""What each command does: read all the inputs, compute, write. A module per job."""
