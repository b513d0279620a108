from relocator.base.compiling import compiled


def test_a_loop_is_compiled_even_where_it_cannot_be_cached():
    assert compiled(eval("lambda x: 2 * x"))(21) == 42  # it has no file, so no cache folder
