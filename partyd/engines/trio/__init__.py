"""Three members, on replicated shares. Any two together can open everything."""
