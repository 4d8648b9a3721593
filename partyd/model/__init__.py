"""What every learner's model shares: its heading, the frame of its views, and sealed parts."""
