/* A pack and its coolant loop as someone else's tool would export them, for FMI 2.0 and 3.0. It can
 * be told to fail, and refuses a call that the standard's state machine does not allow.
 * tests/fmi/plants.py describes it, and builds it. */
#include <fmi2Functions.h>
#include <fmi3Functions.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { HEATER, PUMP, CURRENT, AMBIENT, CELLS, COOLANT, CELLS_K, DRAWN, STEP, FIRST, CAPACITY };
enum { FAILS_AT = CAPACITY + 1, FAILURE, ROUTE, SPARE = 32, VALUES = 64 };
enum { ERROR = 1, FATAL, DISCARD, TERMINATE, NOT_A_NUMBER, CRASH, EXIT, HANG };
enum { INSTANTIATED = 1, SET_UP = 2, INITIALISING = 4, STEPPING = 8, TERMINATED = 16 };

/* Static, as in many an FMU, so a second run in the same process would not start afresh. */
static double v[VALUES] = {[AMBIENT] = 5, [FIRST] = 5, [CAPACITY] = 240e3, [FAILS_AT] = 1e9};
static double now_s;
static int mode = INSTANTIATED;
static fmi2CallbackLogger log2_message;
static fmi3LogMessageCallback log3_message;

static void say(int status, const char *what) {
    if (log2_message != NULL) {
        log2_message(NULL, "pack", status, "", "%s at t = %g", what, now_s);
    } else {
        char message[100];
        snprintf(message, sizeof message, "%s at t = %g", what, now_s);
        log3_message(NULL, status, "", message);
    }
}

static bool forbidden(int modes, const char *what) {
    if ((mode & modes) == 0) {
        say(fmi2Error, what);
    }
    return (mode & modes) == 0;
}

static int move(int from, int to) {
    if (forbidden(from, "A change of mode is out of order")) {
        return fmi2Error;
    }
    mode = to;
    return fmi2OK;
}

/* A spare is whatever a test's description says. FMI 3.0 alone lets an input be set early. */
static int modes_to_set(unsigned reference) {
    const int early = INSTANTIATED | SET_UP;
    if (reference <= AMBIENT) {
        return (log2_message != NULL ? 0 : early) | INITIALISING | STEPPING;
    }
    return reference < FIRST ? 0 : early | INITIALISING | (reference >= SPARE ? STEPPING : 0);
}

static int initialise(void) {
    if (v[FAILS_AT] < 0) {
        say(fmi2Error, "No steady state");
        return fmi2Error;
    }
    v[CELLS] = v[COOLANT] = v[FIRST];
    return move(INITIALISING, STEPPING);
}

static int fail(void) {
    const int how = (int)v[FAILURE];
    const int status = how == ERROR ? fmi2Error : how == FATAL ? fmi2Fatal : fmi2Discard;
    if (how == CRASH || how == EXIT) {
        fprintf(stderr, "The pump seized\n");
        how == CRASH ? (void)raise(SIGKILL) : exit(7);
    }
    while (how == HANG) {
        pause();
    }
    say(how == NOT_A_NUMBER ? fmi2Warning : status, "The pump seized");
    v[CELLS] = NAN;
    return how == NOT_A_NUMBER ? fmi2Warning : status;
}

static int advance(double time_s, double step_s) {
    if (forbidden(STEPPING, "A step is out of order")) {
        return fmi2Error;
    }
    if (fabs(time_s - now_s) > 1e-9) {
        say(fmi2Error, "The importer's clock is wrong");
        return fmi2Error;
    }
    if (now_s >= v[FAILS_AT]) {
        return fail();
    }
    const double flow_W_K = 23 * fmax(v[PUMP], 1e-3), part_s = step_s / 20;
    const double plate_W_K = flow_W_K * (1 - exp(-3500 / flow_W_K));
    for (int i = 0; i < 20; i++) {
        const double plate_W = plate_W_K * (v[COOLANT] - v[CELLS]);
        const double load_W = 0.98 * v[CURRENT] * v[CURRENT] + 12 * (v[AMBIENT] - v[CELLS]);
        v[CELLS] += part_s * (plate_W + load_W) / v[CAPACITY];
        v[COOLANT] += part_s * (v[HEATER] - plate_W) / 20e3;
    }
    v[STEP] = step_s;
    now_s = time_s + step_s;
    return fmi2OK;
}

static int get(const unsigned *references, size_t count, double *values) {
    if (forbidden(INITIALISING | STEPPING | TERMINATED, "A variable is read too early")) {
        return fmi2Error;
    }
    v[CELLS_K] = v[CELLS] + 273.15;
    v[DRAWN] = -v[CURRENT];
    for (size_t i = 0; i < count; i++) {
        values[i] = v[references[i]];
    }
    return fmi2OK;
}

static int set(const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (forbidden(modes_to_set(references[i]), "A variable is set in the wrong mode")) {
            return fmi2Error;
        }
        v[references[i]] = values[i];
    }
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, int visible, int logging) {
    log2_message = functions->logger;
    return v;
}

fmi2Status fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start_s,
                               int has_stop, double stop_s) {
    return move(INSTANTIATED, SET_UP);
}

fmi2Status fmi2EnterInitializationMode(void *c) {
    return move(SET_UP, INITIALISING);
}

fmi2Status fmi2Terminate(void *c) {
    return move(STEPPING, TERMINATED);
}

fmi2Status fmi2ExitInitializationMode(void *c) {
    return initialise();
}

fmi2Status fmi2GetReal(void *c, const unsigned *references, size_t count, double *values) {
    return get(references, count, values);
}

fmi2Status fmi2SetReal(void *c, const unsigned *references, size_t count, const double *values) {
    return set(references, count, values);
}

fmi2Status fmi2SetInteger(void *c, const unsigned *references, size_t count, const int *values) {
    return set(references, 1, &(double){*values});
}

fmi2Status fmi2DoStep(void *c, double time_s, double step_s, int no_rollback) {
    return advance(time_s, step_s);
}

fmi2Status fmi2GetBooleanStatus(void *c, const fmi2StatusKind kind, int *value) {
    *value = kind == fmi2Terminated && v[FAILURE] == TERMINATE;
    return fmi2OK;
}

void *fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                  bool visible, bool logging, bool events, bool early,
                                  const unsigned *required, size_t count, void *environment,
                                  fmi3LogMessageCallback logger,
                                  fmi3IntermediateUpdateCallback update) {
    log3_message = logger;
    return v;
}

fmi3Status fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance,
                                       double start_s, bool has_stop, double stop_s) {
    return move(INSTANTIATED, INITIALISING);
}

fmi3Status fmi3Terminate(void *c) {
    return move(STEPPING, TERMINATED);
}

fmi3Status fmi3ExitInitializationMode(void *c) {
    return initialise();
}

/* The route is an array: the current that it plans for each stage ahead. */
fmi3Status fmi3GetFloat64(void *c, const unsigned *references, size_t count, double *values,
                          size_t size) {
    for (size_t i = 0; references[0] == ROUTE && i < size; i++) {
        values[i] = now_s + i;
    }
    return references[0] == ROUTE ? fmi3OK : get(references, count, values);
}

fmi3Status fmi3SetFloat64(void *c, const unsigned *references, size_t count, const double *values,
                          size_t size) {
    return set(references, count, values);
}

fmi3Status fmi3SetInt32(void *c, const unsigned *references, size_t count, const int *values,
                        size_t size) {
    return set(references, 1, &(double){*values});
}

fmi3Status fmi3DoStep(void *c, double time_s, double step_s, bool no_rollback, bool *event,
                      bool *terminate, bool *early, double *last_s) {
    const int status = advance(time_s, step_s);
    *terminate = status == fmi3Discard && v[FAILURE] == TERMINATE;
    return *terminate ? fmi3OK : status;
}
