"""The science, a folder per subject: arrays in, arrays out."""
