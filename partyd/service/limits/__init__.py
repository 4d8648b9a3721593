"""How much may be asked of this party: rates, repeats for each person, and room in memory."""
