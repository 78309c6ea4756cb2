"""Pictures of a graph: `scene` chooses what can be shown, and `figures` draws it."""
