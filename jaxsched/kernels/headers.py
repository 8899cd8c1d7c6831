"""Where the fields of XLA's FFI lie, read from the C header that comes with jaxlib."""

import re


def version(header: str) -> tuple[int, int]:
    major, minor = (int(number) for number in re.findall(r"#define XLA_FFI_API_M(?:AJ|IN)OR (\d+)", header))
    return major, minor


def offsets(header: str) -> dict[str, dict[str, int]]:
    """For each struct, the byte at which each field begins on a 64-bit machine. Names lose their `XLA_FFI_`.

    The fields of an inner struct are listed too, as `outer.inner`. A struct's list ends at a type of unknown size.
    """
    text = re.sub(r"//.*|^#.*", "", header, flags=re.MULTILINE)
    text = re.sub(r"_XLA_FFI_API_STRUCT_FIELD\((\w+)\)", r"void* \1", text).replace("XLA_FFI_", "")
    enums = re.findall(r"enum\s*\w*\s*\{[^}]*\}\s*(\w+);", text) + re.findall(r"typedef u?int32_t (\w+);", text)
    sizes = dict.fromkeys(["int", "int32_t", "uint32_t", *enums], 4) | dict.fromkeys(["size_t", "int64_t"], 8)
    structs: dict[str, dict[str, int]] = {}
    for struct, body in re.findall(r"struct (\w+) \{([^{}]*)\}", text):
        fields = structs[struct] = {}
        end = 0
        for declaration in body.split(";")[:-1]:
            kind, name = ["", "", *declaration.replace("*", " ").split()][-2:]
            size = 8 if "*" in declaration else sizes.get(kind)
            if size is None or not name.isidentifier():
                break
            start = _aligned(end, min(size, 8))
            inner = {} if "*" in declaration else structs.get(kind, {})
            fields |= {name: start} | {f"{name}.{part}": start + offset for part, offset in inner.items()}
            end = start + size
        else:
            sizes[struct] = _aligned(end, 8)
    return structs


def _aligned(offset: int, step: int) -> int:
    return offset + -offset % step
