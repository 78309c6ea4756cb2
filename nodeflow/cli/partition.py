def partition() -> None:
    pass
