/* A pass over the saved block. Each part lists its state once, to save it and to restore it. */
#ifndef CW_ARCHIVE_H
#define CW_ARCHIVE_H

#include "cellwright.h"
#include "real.h"

typedef struct {
    uint8_t *to;         /* NULL when restoring */
    const uint8_t *from; /* NULL when saving */
    size_t at;           /* it goes on past the block's end, where nothing is read or written */
    int parameters;      /* how many the block holds */
} cw_archive;

void cw_archive_count(cw_archive *archive, uint32_t *count);
void cw_archive_flag(cw_archive *archive, bool *flag);
void cw_archive_diagnosis(cw_archive *archive, cw_diagnosis *diagnosis);
void cw_archive_float(cw_archive *archive, float *value);
void cw_archive_real(cw_archive *archive, cw_real *value);
void cw_archive_reals(cw_archive *archive, cw_real *values, int count);
void cw_archive_counter(cw_archive *archive, cw_counter *counter);

#endif
