"""Pictures of a graph: `scene` chooses what can be shown, `drawings` draws it, and `figures` holds pages and charts."""
