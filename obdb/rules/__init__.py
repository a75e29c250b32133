"""Rules: what labels cannot express is concluded when data is written, and withdrawn with it."""
