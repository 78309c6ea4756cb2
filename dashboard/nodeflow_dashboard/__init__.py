"""The live screen. It knows nothing but telemetry snapshots. Only `app` and `widgets` import Textual."""
