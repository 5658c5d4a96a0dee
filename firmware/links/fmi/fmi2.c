/* FMI 2.0 for co-simulation. The functions that this FMU has no use for are generated. */
#include "snapshot.h"

#include <fmi2Functions.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    cw_fmu fmu;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[256];
} instance2;

/* The logger takes the message for a format, and none of ours holds a per cent sign. */
static void log2_message(const cw_fmu *fmu, cw_fmu_status status, const char *message) {
    const instance2 *own = (const instance2 *)fmu;
    if (own->logger != NULL) {
        own->logger(own->environment, own->name, (fmi2Status)status, cw_fmu_log_category(status),
                    message);
    }
}

const char *fmi2GetTypesPlatform(void) {
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void) {
    return fmi2Version;
}

/* Only warnings and errors are logged, and those always. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean loggingOn, size_t nCategories,
                               const fmi2String categories[]) {
    (void)c;
    (void)loggingOn;
    (void)nCategories;
    (void)categories;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String instanceName, fmi2Type fmuType, fmi2String fmuGUID,
                              fmi2String fmuResourceLocation,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                              fmi2Boolean loggingOn) {
    (void)fmuResourceLocation;
    (void)visible;
    (void)loggingOn;
    instance2 *own = functions != NULL ? malloc(sizeof *own) : NULL;
    if (own == NULL) {
        return NULL;
    }
    *own = (instance2){
        {log2_message, NULL, NULL}, functions->logger, functions->componentEnvironment, ""};
    (void)snprintf(own->name, sizeof own->name, "%s", instanceName != NULL ? instanceName : "");
    const cw_fmu_status status = fmuType == fmi2CoSimulation
                                     ? cw_fmu_open(&own->fmu, fmuGUID)
                                     : cw_fmu_refuse(&own->fmu, "This FMU is for co-simulation.");
    if (status != CW_FMU_OK) {
        fmi2FreeInstance(own);
        return NULL;
    }
    return own;
}

void fmi2FreeInstance(fmi2Component c) {
    cw_fmu_close(c);
    free(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean toleranceDefined, fmi2Real tolerance,
                               fmi2Real startTime, fmi2Boolean stopTimeDefined, fmi2Real stopTime) {
    (void)toleranceDefined;
    (void)tolerance;
    (void)stopTimeDefined;
    (void)stopTime;
    return (fmi2Status)cw_fmu_start_at(c, startTime);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return (fmi2Status)cw_fmu_enter(c, CW_FMU_INITIALISING);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    return (fmi2Status)cw_fmu_enter(c, CW_FMU_STEPPING);
}

fmi2Status fmi2Terminate(fmi2Component c) {
    return (fmi2Status)cw_fmu_enter(c, CW_FMU_TERMINATED);
}

fmi2Status fmi2Reset(fmi2Component c) {
    return (fmi2Status)cw_fmu_reset(c);
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t nvr,
                       fmi2Real value[]) {
    return (fmi2Status)cw_fmu_get_reals(c, vr, nvr, value);
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t nvr,
                          fmi2Integer value[]) {
    return (fmi2Status)cw_fmu_get_codes(c, vr, nvr, value);
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t nvr,
                       const fmi2Real value[]) {
    return (fmi2Status)cw_fmu_set_reals(c, vr, nvr, value);
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *FMUstate) {
    return (fmi2Status)cw_snapshot_take(c, FMUstate);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate FMUstate) {
    return (fmi2Status)cw_snapshot_restore(c, FMUstate);
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *FMUstate) {
    (void)c;
    cw_snapshot_free(FMUstate);
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate FMUstate, size_t *size) {
    (void)c;
    (void)FMUstate;
    *size = cw_snapshot_serial_bytes();
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate FMUstate, fmi2Byte serializedState[],
                                 size_t size) {
    return (fmi2Status)cw_snapshot_write(c, FMUstate, (uint8_t *)serializedState, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte serializedState[], size_t size,
                                   fmi2FMUstate *FMUstate) {
    return (fmi2Status)cw_snapshot_read(c, (const uint8_t *)serializedState, size, FMUstate);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real currentCommunicationPoint,
                      fmi2Real communicationStepSize,
                      fmi2Boolean noSetFMUStatePriorToCurrentPoint) {
    (void)noSetFMUStatePriorToCurrentPoint;
    return (fmi2Status)cw_fmu_step(c, currentCommunicationPoint, communicationStepSize);
}
