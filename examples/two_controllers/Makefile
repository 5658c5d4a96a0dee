# Two controllers in one program, without CMake. Export them first:
#   cellwright codegen thermal-track --solver static --set prefix=heat --out heat
#   cellwright codegen charge-policy --set prefix=charge --set precision=single --out charge
TREES = heat/firmware charge/firmware
CFLAGS = -std=c11 -pedantic-errors -Wall -Wextra -Werror -O1

listed = $(foreach tree,$(TREES),$(addprefix $(tree)/,$(shell cat $(tree)/$(1))))
OBJECTS = $(patsubst %.c,%.o,$(call listed,sources.txt))
CPPFLAGS = $(addprefix -I,$(call listed,includes.txt))
LDLIBS = -lm

main: main.o $(OBJECTS)
