"""Users' files as plain data: tables, matrices and YAML. Nothing here knows of Hydra."""
