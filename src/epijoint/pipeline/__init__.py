"""The stages behind `estimate`: check the settings, prepare the counts, fit, summarise."""
