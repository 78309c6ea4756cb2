"""What all text formats share: bytes -> UTF-8 blocks (`decoding`) -> fields (`fields`) -> numbers (`values`)."""
