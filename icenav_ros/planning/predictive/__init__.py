"""The navigator that sails candidate routes through a model of how the ice gives way."""
