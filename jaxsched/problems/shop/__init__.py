"""The general job shop. `presets` gives it as flexible, pickup and dual-resource."""
