"""The controller node: its loop, what it commands, its orders and its actions."""
