from support.commands import finish, start_python

KERNEL = """from team_solvers.base.compiled import kernel
{imports}

@kernel
def {name}():
    return {value}
"""


def test_a_cached_kernel_follows_a_change_two_files_away(tmp_path):
    def write(name, value, imports=""):
        (tmp_path / f"{name}.py").write_text(KERNEL.format(name=name, value=value, imports=imports))

    def run():
        script = "from top import top; print(top(), len(top.stats.cache_hits))"
        return finish(start_python("-B", "-c", script, cwd=tmp_path)).out.split()

    write("top", "middle.middle()", "import middle")
    write("middle", "bottom()", "from bottom import bottom")
    write("bottom", 1)
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    write("bottom", 22)
    assert run() == ["22", "0"]
