"""VROOM's request and response, with VROOM's own meanings. docs/vroom.md describes them."""
