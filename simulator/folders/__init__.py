"""Writing into a folder so that nothing is lost, even if the process is killed."""
