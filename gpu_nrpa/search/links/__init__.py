"""`auto` for a problem with links. The engine knows no link: it sees windows that agreed times narrow."""
