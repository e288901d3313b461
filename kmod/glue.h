/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The glue is what the kernel's Rust bindings cannot reach: fields, macros, and
 * tables of operations. Nothing in it decides anything. os/glue.rs declares the
 * ow_* functions, and os/ defines the oldwire_* callbacks.
 *
 * Under CONFIG_CFI a call through a pointer must match its target's type, down
 * to the names of structures and enumerations. Where the bindings lack those,
 * the kernel is given a C function, which calls Rust directly.
 */
#ifndef OLDWIRE_GLUE_H
#define OLDWIRE_GLUE_H

/* Gives a function its prototype as well, since no C file calls it. */
#define glue(declaration) declaration; declaration

#endif
