"""Workers, checkpoints and progress. Nothing here knows of EEG."""
