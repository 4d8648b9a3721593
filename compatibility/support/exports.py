"""Exporting and assembling several models at a time."""


def export(grid, models, builds, folder):
    """By model, the part of each member but the coordinator, as written by its build among `builds`."""
    folder.mkdir(exist_ok=True)
    members = grid.members[1:]
    parts = {model: [folder / f"{model}-{member}.part" for member in members] for model in models}
    for build in {builds[member] for member in members}:
        build.batch(
            [
                ["partyd", "export", "--config", grid.config(member), model, "--out", part]
                for model in models
                for member, part in zip(members, parts[model], strict=True)
                if builds[member] == build
            ]
        )
    return parts


def assemble(build, parts, folder, style="json"):
    """By model, the file that its parts make."""
    files = {model: folder / f"{model}.{style}" for model in parts}
    build.batch([["partyd", "assemble", *parts[model], "--format", style, "--out", files[model]] for model in parts])
    return files
