// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The module's parameter, locks, timers, threads and sysfs. */
#include <linux/completion.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/rtmutex.h>
#include <linux/sched/cputime.h>
#include <linux/spinlock.h>
#include <linux/tty.h>

#include "glue.h"

static u8 ldisc = N_DEVELOPMENT;
module_param(ldisc, byte, 0);
MODULE_PARM_DESC(ldisc, "Number of the line discipline (default 29, N_DEVELOPMENT)");

glue(u8 ow_ldisc_parameter(void))
{
	return ldisc;
}

glue(long ow_compat_ioctl(struct file *file, unsigned int cmd, unsigned long arg))
{
#ifdef CONFIG_COMPAT
	return compat_ptr_ioctl(file, cmd, arg);
#else
	return -ENOIOCTLCMD;
#endif
}

/* Locks */

static_assert(sizeof(struct rt_mutex) <= 24 * sizeof(u64));

glue(void ow_rt_mutex_lock(struct rt_mutex *lock))
{
	rt_mutex_lock(lock);
}

glue(void ow_raw_lock_init(raw_spinlock_t *lock, const char *name, struct lock_class_key *key))
{
	raw_spin_lock_init(lock);
	lockdep_set_class_and_name(lock, key, name);
}

glue(unsigned long ow_raw_lock(raw_spinlock_t *lock))
{
	unsigned long flags;

	raw_spin_lock_irqsave(lock, flags);
	return flags;
}

glue(void ow_raw_unlock(raw_spinlock_t *lock, unsigned long flags))
{
	raw_spin_unlock_irqrestore(lock, flags);
}

glue(void ow_completion_init(struct completion *completion))
{
	init_completion(completion);
}

/* Timers. Under PREEMPT_RT any but a hard one would run in a thread of the lowest priority. */

void oldwire_timer_expired(struct hrtimer *timer);

static enum hrtimer_restart timer_expired(struct hrtimer *timer)
{
	oldwire_timer_expired(timer);
	return HRTIMER_NORESTART;
}

glue(void ow_timer_setup(struct hrtimer *timer))
{
	hrtimer_setup(timer, timer_expired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);
}

glue(void ow_timer_start(struct hrtimer *timer, s64 at))
{
	hrtimer_start(timer, at, HRTIMER_MODE_ABS_HARD);
}

/* The calling kernel thread */

glue(u64 ow_thread_cpu_time(void))
{
	u64 user, system;

	task_cputime_adjusted(current, &user, &system);
	return user + system;
}

glue(void ow_thread_sleep_until(s64 at))
{
	set_current_state(TASK_INTERRUPTIBLE);
	if (!kthread_should_stop())
		schedule_hrtimeout(&at, HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);
}

/* The attributes of a line in sysfs */

ssize_t oldwire_attribute_show(void *data, const char *name, char *page);

static ssize_t show(struct device *dev, struct device_attribute *attribute, char *page)
{
	return oldwire_attribute_show(dev_get_drvdata(dev), attribute->attr.name, page);
}

static DEVICE_ATTR(kind, 0444, show, NULL);
static DEVICE_ATTR(name, 0444, show, NULL);
static DEVICE_ATTR(port, 0444, show, NULL);

static struct attribute *line_attrs[] = {
	&dev_attr_kind.attr,
	&dev_attr_name.attr,
	&dev_attr_port.attr,
	NULL
};
ATTRIBUTE_GROUPS(line);

glue(const struct attribute_group **ow_line_groups(void))
{
	return line_groups;
}
