/* FMI 3.0 for co-simulation. The functions that this FMU has no use for are generated. */
#include "snapshot.h"

#include <fmi3Functions.h>
#include <stdlib.h>

typedef struct {
    cw_fmu fmu;
    fmi3LogMessageCallback logger;
    fmi3InstanceEnvironment environment;
} instance3;

static void log3(const cw_fmu *fmu, cw_fmu_status status, const char *message) {
    const instance3 *own = (const instance3 *)fmu;
    if (own->logger != NULL) {
        own->logger(own->environment, (fmi3Status)status, cw_fmu_log_category(status), message);
    }
}

static fmi3Status refuse_count(fmi3Instance instance) {
    return (fmi3Status)cw_fmu_refuse(instance, "Each variable has one value.");
}

const char *fmi3GetVersion(void) {
    return fmi3Version;
}

/* Only warnings and errors are logged, and those always. */
fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean loggingOn, size_t nCategories,
                               const fmi3String categories[]) {
    (void)instance;
    (void)loggingOn;
    (void)nCategories;
    (void)categories;
    return fmi3OK;
}

fmi3Instance fmi3InstantiateCoSimulation(
    fmi3String instanceName, fmi3String instantiationToken, fmi3String resourcePath,
    fmi3Boolean visible, fmi3Boolean loggingOn, fmi3Boolean eventModeUsed,
    fmi3Boolean earlyReturnAllowed, const fmi3ValueReference requiredIntermediateVariables[],
    size_t nRequiredIntermediateVariables, fmi3InstanceEnvironment instanceEnvironment,
    fmi3LogMessageCallback logMessage, fmi3IntermediateUpdateCallback intermediateUpdate) {
    (void)instanceName;
    (void)resourcePath;
    (void)visible;
    (void)loggingOn;
    (void)earlyReturnAllowed;
    (void)requiredIntermediateVariables;
    (void)nRequiredIntermediateVariables;
    (void)intermediateUpdate;
    instance3 *own = malloc(sizeof *own);
    if (own == NULL) {
        return NULL;
    }
    *own = (instance3){{log3, NULL, NULL}, logMessage, instanceEnvironment};
    const cw_fmu_status status = eventModeUsed
                                     ? cw_fmu_refuse(&own->fmu, "This FMU has no event mode.")
                                     : cw_fmu_open(&own->fmu, instantiationToken);
    if (status != CW_FMU_OK) {
        fmi3FreeInstance(own);
        return NULL;
    }
    return own;
}

void fmi3FreeInstance(fmi3Instance instance) {
    cw_fmu_close(instance);
    free(instance);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean toleranceDefined,
                                       fmi3Float64 tolerance, fmi3Float64 startTime,
                                       fmi3Boolean stopTimeDefined, fmi3Float64 stopTime) {
    (void)toleranceDefined;
    (void)tolerance;
    (void)stopTimeDefined;
    (void)stopTime;
    if (cw_fmu_start_at(instance, startTime) != CW_FMU_OK) {
        return fmi3Error;
    }
    return (fmi3Status)cw_fmu_enter(instance, CW_FMU_INITIALISING);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
    return (fmi3Status)cw_fmu_enter(instance, CW_FMU_STEPPING);
}

fmi3Status fmi3Terminate(fmi3Instance instance) {
    return (fmi3Status)cw_fmu_enter(instance, CW_FMU_TERMINATED);
}

fmi3Status fmi3Reset(fmi3Instance instance) {
    return (fmi3Status)cw_fmu_reset(instance);
}

fmi3Status fmi3GetFloat64(fmi3Instance instance, const fmi3ValueReference valueReferences[],
                          size_t nValueReferences, fmi3Float64 values[], size_t nValues) {
    if (nValues != nValueReferences) {
        return refuse_count(instance);
    }
    return (fmi3Status)cw_fmu_get_reals(instance, valueReferences, nValues, values);
}

fmi3Status fmi3GetInt32(fmi3Instance instance, const fmi3ValueReference valueReferences[],
                        size_t nValueReferences, fmi3Int32 values[], size_t nValues) {
    if (nValues != nValueReferences) {
        return refuse_count(instance);
    }
    return (fmi3Status)cw_fmu_get_codes(instance, valueReferences, nValues, values);
}

fmi3Status fmi3SetFloat64(fmi3Instance instance, const fmi3ValueReference valueReferences[],
                          size_t nValueReferences, const fmi3Float64 values[], size_t nValues) {
    if (nValues != nValueReferences) {
        return refuse_count(instance);
    }
    return (fmi3Status)cw_fmu_set_reals(instance, valueReferences, nValues, values);
}

fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState *FMUState) {
    return (fmi3Status)cw_snapshot_take(instance, FMUState);
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState FMUState) {
    return (fmi3Status)cw_snapshot_restore(instance, FMUState);
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState *FMUState) {
    (void)instance;
    cw_snapshot_free(FMUState);
    return fmi3OK;
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance instance, fmi3FMUState FMUState, size_t *size) {
    (void)instance;
    (void)FMUState;
    *size = cw_snapshot_serial_bytes();
    return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance instance, fmi3FMUState FMUState,
                                 fmi3Byte serializedState[], size_t size) {
    return (fmi3Status)cw_snapshot_write(instance, FMUState, serializedState, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance instance, const fmi3Byte serializedState[],
                                   size_t size, fmi3FMUState *FMUState) {
    return (fmi3Status)cw_snapshot_read(instance, serializedState, size, FMUState);
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 currentCommunicationPoint,
                      fmi3Float64 communicationStepSize,
                      fmi3Boolean noSetFMUStatePriorToCurrentPoint,
                      fmi3Boolean *eventHandlingNeeded, fmi3Boolean *terminateSimulation,
                      fmi3Boolean *earlyReturn, fmi3Float64 *lastSuccessfulTime) {
    (void)noSetFMUStatePriorToCurrentPoint;
    cw_fmu *fmu = instance;
    const cw_fmu_status status = cw_fmu_step(fmu, currentCommunicationPoint, communicationStepSize);
    *eventHandlingNeeded = fmi3False;
    *terminateSimulation = fmi3False;
    *earlyReturn = fmi3False;
    *lastSuccessfulTime = fmu->state->values[CW_FMU_TIME];
    return (fmi3Status)status;
}
