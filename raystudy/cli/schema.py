"""`raystudy schema`: the study file's JSON Schema."""

import json


def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    from raystudy.study.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
