"""Instances of one controller, side by side."""

import re
import subprocess

import numpy as np
import pytest

from cellwright.codegen import tools
from cellwright.codegen.acados.installation import find
from cellwright.codegen.builder import HOST
from cellwright.codegen.tree import assemble, export
from cellwright.design.files import load_design
from tests.support import EXAMPLES, load_tree, needs_programs, record

PROGRAM = """
#include "cellwright.h"
#include "cw_state.h"

#include <pthread.h>
#include <stdio.h>

#define PREVIEW (CW_PREVIEW_STAGES * CW_NUM_PREVIEWS)
typedef struct {
    cw_instance controller;
    double samples[STEPS][CW_NUM_MEASUREMENTS + PREVIEW], outputs[STEPS][CW_NUM_OUTPUTS];
} job;

static job jobs[2];
static pthread_barrier_t together;

static void *run(void *given) {
    job *own = given;
    cw_instance_init(&own->controller);
    for (int k = 0; k < STEPS; k++) {
        pthread_barrier_wait(&together);
        cw_instance_step(&own->controller, own->samples[k], &own->samples[k][CW_NUM_MEASUREMENTS],
                         own->outputs[k]);
    }
    cw_instance_deinit(&own->controller);
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    pthread_barrier_init(&together, NULL, 2);
    for (int i = 0; i < 2; i++) {
        if (!fread(jobs[i].samples, sizeof jobs[i].samples, 1, stdin)) return 1;
        pthread_create(&threads[i], NULL, run, &jobs[i]);
    }
    for (int i = 0; i < 2; i++) {
        pthread_join(threads[i], NULL);
        fwrite(jobs[i].outputs, sizeof jobs[i].outputs, 1, stdout);
    }
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(mine C)
add_subdirectory(tree)
add_executable(main main.c)
target_link_libraries(main cellwright pthread)
"""
STEPS = 40
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        (EXAMPLES / "parts.toml", "static"),
        pytest.param("charge-fast", "static", marks=SLOW),
        pytest.param("charge-policy", None, marks=SLOW),
        pytest.param("charge-fisher", "acados", marks=SLOW),
    ],
    ids=lambda each: getattr(each, "stem", each),
)
def test_two_instances_in_two_threads_give_what_each_gives_alone(tmp_path, name, solver):
    design = load_design(name)
    controller = design.controller()
    tree, samples, alone = assemble(controller, solver), [], []
    with load_tree(controller, tree) as loaded:
        for seed in (1, 2):
            keys = {"seed": seed, "duration_s": STEPS * controller.sample_time_s}
            experiment = design.with_settings(**keys).experiment(controller)
            experiment.companion, experiment.parameters = None, {}
            samples += (own := record(experiment, loaded))
            loaded.reset()
            alone.append([loaded.step(*sample)[1] for sample in own])
    assert not np.array_equal(*alone)

    export(tree, tmp_path / "tree")
    (tmp_path / "main.c").write_text(f"#define STEPS {STEPS}\n{PROGRAM}")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    options = [f"-DCMAKE_C_FLAGS={HOST.flags}", f"-DACADOS_ROOT={find().root}"]
    cmake = tools.require("cmake")
    tools.run("cmake", [cmake, "-Bout", "-DCMAKE_BUILD_TYPE=Release", *options], tmp_path)
    tools.run("cmake", [cmake, "--build", "out", "--target", "main"], tmp_path)
    given = np.array([np.append(*sample) for sample in samples], float).tobytes()
    outputs = subprocess.run([tmp_path / "out/main"], input=given, capture_output=True, check=True)
    assert np.frombuffer(outputs.stdout) == pytest.approx(np.ravel(alone), rel=1e-9, abs=1e-9)

    # A race may hide, but the variable that it needs cannot.
    symbols = tools.run("nm", ["nm", tmp_path / "out/tree/libcellwright.a"])
    shared = set(re.findall(r"^\w+ [bBC] (\S+)$", symbols, re.MULTILINE))
    assert shared == {"instance"}


@needs_programs("g++")
def test_a_program_in_c_plus_plus_can_hold_an_instance(tmp_path):
    export(assemble(load_design(EXAMPLES / "parts.toml").controller(), "static"), tmp_path)
    (tmp_path / "main.cpp").write_text(
        '#include "cw_state.h"\ncw_instance own;\nbool f() { return cw_instance_init(&own); }'
    )
    command = "g++ -Wall -Wextra -Werror -pedantic -Iinclude -Igenerated -c main.cpp"
    tools.run("g++", command.split(), tmp_path)
    assert "U cw_instance_init" in tools.run("nm", ["nm", "main.o"], tmp_path)
