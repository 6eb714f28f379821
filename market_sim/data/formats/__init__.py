"""What is special about the files of certain publishers."""
