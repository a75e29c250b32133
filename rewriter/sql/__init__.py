"""Graph patterns to SQL."""
