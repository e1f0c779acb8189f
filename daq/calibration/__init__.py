"""Raw frames to readings in engineering units."""
