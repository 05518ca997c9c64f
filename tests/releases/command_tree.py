"""Prints each command, option, argument and choice of the mds that is installed beside this Python."""

from importlib.metadata import entry_points

import click


def lines(command, name):
    yield f"command {name}"
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    for parameter in command.params:
        if parameter in arguments:
            labels = [f"argument {name} {arguments.index(parameter) + 1}"]
        else:
            labels = [f"option {name} {flag}" for flag in parameter.opts + parameter.secondary_opts]
        for label in labels:
            yield label
            yield from (f"{label} = {choice}" for choice in getattr(parameter.type, "choices", ()))
    context = click.Context(command)
    for child in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from lines(command.get_command(context, child), f"{name} {child}")


def print_tree(group, *_arguments, **_options):
    print(*lines(group, "mds"), sep="\n")


if __name__ == "__main__":
    # Catching the group as it starts means that no module has to be named.
    click.Group.main = print_tree
    entry_points(group="console_scripts")["mds"].load()()
