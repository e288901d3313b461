// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * For tests: a simulated GPIO chip that, like a Raspberry Pi's and unlike
 * gpio-sim, never sleeps. Lines N and N + 16 are wired to each other.
 *
 * Reading /dev/quick-pins at offset N gives the level of line N as '0' or '1'.
 * Each byte written sets an input (2 * line + level) or is STALL; all the bytes
 * of one write are carried out with interrupts off. UNPLUG is written alone.
 *
 * gpiolib is told of the interrupts of the first 16 lines only. The others are
 * as those of a chip that passes on another controller's.
 *
 * /dev/quick-far-end is a modem or a terminal that, like a real one, keeps up
 * whatever the guest's programs are doing. Its first write is a struct wiring.
 * Each later one is bits to send, as '0' and '1', and returns once they have
 * gone. A read then gives the bits that were heard meanwhile.
 */
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/fs.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/irq_sim.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/uaccess.h>

#define LINES	32
#define STALL	0xff	/* wait for a millisecond */
#define FAIL	0xfe	/* the next change of an output fails */
#define UNPLUG	0xfd	/* remove the chip, which takes 200 ms */

static unsigned long levels, outputs;
static struct irq_domain *domain;
static struct platform_device *parent;
static bool fail, slow;

static void drive(unsigned int line, bool level)
{
	unsigned int edge = level ? IRQ_TYPE_EDGE_RISING : IRQ_TYPE_EDGE_FALLING;
	unsigned int irq = irq_find_mapping(domain, line);

	if (test_bit(line, &outputs) || test_bit(line, &levels) == level)
		return;
	assign_bit(line, &levels, level);
	if (irq && irq_get_trigger_type(irq) & edge)
		irq_set_irqchip_state(irq, IRQCHIP_STATE_PENDING, true);
}

/* A terminal has a half period of zero. ON and space are low, as behind a level shifter. */
struct wiring {
	u32 half_period_ns;
	u8 data_out, data_in, txc, rxc;
};

static struct {
	struct wiring wiring;
	bool wired, clock_on, sending;
	struct hrtimer clock;
	/* Each bit is replaced by the one that was heard. */
	char bits[4096];
	size_t next, count;
	struct completion sent;
} far;

static void far_send(void)
{
	far.sending = far.next < smp_load_acquire(&far.count);
	drive(far.wiring.data_out, !far.sending || far.bits[far.next] == '1');
}

static void far_listen(void)
{
	if (!far.sending)
		return;
	far.sending = false;
	far.bits[far.next++] = '0' + test_bit(far.wiring.data_in, &levels);
	if (far.next == far.count)
		complete(&far.sent);
}

/* A modem's edge. Like the modem of the guest's tests, it does not hurry after it was held up. */
static enum hrtimer_restart far_edge(struct hrtimer *timer)
{
	u32 half = far.wiring.half_period_ns;

	far.clock_on = !far.clock_on;
	if (far.clock_on)
		far_send();
	else
		far_listen();
	drive(far.wiring.txc, !far.clock_on);
	drive(far.wiring.rxc, !far.clock_on);
	hrtimer_set_expires(timer, max(hrtimer_get_expires(timer) + half, ktime_get() + half * 3 / 4));
	return HRTIMER_RESTART;
}

/* A terminal follows the clocks as they are set. */
static void far_follow(unsigned int line, bool level)
{
	if (!READ_ONCE(far.wired) || far.wiring.half_period_ns)
		return;
	if (line == far.wiring.txc && !level)
		far_send();
	if (line == far.wiring.rxc && level)
		far_listen();
}

static int get(struct gpio_chip *chip, unsigned int line)
{
	return test_bit(line, &levels);
}

static int set(struct gpio_chip *chip, unsigned int line, int level)
{
	if (xchg(&fail, false))
		return -EIO;
	assign_bit(line, &levels, level);
	drive(line ^ LINES / 2, level);
	far_follow(line, level);
	return 0;
}

static int get_direction(struct gpio_chip *chip, unsigned int line)
{
	return test_bit(line, &outputs) ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int make_input(struct gpio_chip *chip, unsigned int line)
{
	clear_bit(line, &outputs);
	return 0;
}

static int make_output(struct gpio_chip *chip, unsigned int line, int level)
{
	set_bit(line, &outputs);
	return set(chip, line, level);
}

static int to_irq(struct gpio_chip *chip, unsigned int line)
{
	return irq_create_mapping(domain, line);
}

/* It has no owner, so that it can be unloaded from under its users. */
static struct gpio_chip chip = {
	.label			= "modem",
	.base			= -1,
	.ngpio			= LINES,
	.get			= get,
	.set			= set,
	.get_direction		= get_direction,
	.direction_input	= make_input,
	.direction_output	= make_output,
	.to_irq			= to_irq,
};

static int irq_requested(struct irq_domain *domain, irq_hw_number_t line, void *data)
{
	return line < LINES / 2 ? gpiochip_lock_as_irq(&chip, line) : 0;
}

static void irq_released(struct irq_domain *domain, irq_hw_number_t line, void *data)
{
	if (line < LINES / 2)
		gpiochip_unlock_as_irq(&chip, line);
}

static const struct irq_sim_ops irq_ops = {
	.irq_sim_irq_requested	= irq_requested,
	.irq_sim_irq_released	= irq_released,
};

static int probe(struct platform_device *device)
{
	chip.parent = &device->dev;
	return gpiochip_add_data(&chip, NULL);
}

static void remove(struct platform_device *device)
{
	if (slow)
		msleep(200);
	gpiochip_remove(&chip);
}

static struct platform_driver driver = {
	.driver	= { .name = "quick-pins" },
	.probe	= probe,
	.remove	= remove,
};

static ssize_t pins_write(struct file *file, const char __user *from, size_t count, loff_t *offset)
{
	u8 steps[8];

	if (count > sizeof(steps) || copy_from_user(steps, from, count))
		return -EINVAL;
	if (count == 1 && steps[0] == UNPLUG) {
		slow = true;
		platform_device_unregister(xchg(&parent, NULL));
		return count;
	}
	guard(irqsave)();
	for (size_t i = 0; i < count; i++) {
		if (steps[i] == STALL)
			mdelay(1);
		else if (steps[i] == FAIL)
			fail = true;
		else
			drive(steps[i] / 2 % LINES, steps[i] & 1);
	}
	return count;
}

static ssize_t pins_read(struct file *file, char __user *to, size_t count, loff_t *line)
{
	if (!count || *line >= LINES)
		return 0;
	return put_user('0' + get(&chip, *line), to) ?: 1;
}

static const struct file_operations operations = {
	.owner	= THIS_MODULE,
	.read	= pins_read,
	.write	= pins_write,
};

static struct miscdevice device = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= "quick-pins",
	.fops	= &operations,
};

static ssize_t far_wire(const char __user *from, size_t count)
{
	struct wiring *wiring = &far.wiring;

	if (count != sizeof(*wiring) || copy_from_user(wiring, from, count) ||
	    (wiring->data_out | wiring->data_in | wiring->txc | wiring->rxc) >= LINES)
		return -EINVAL;
	WRITE_ONCE(far.wired, true);
	if (wiring->half_period_ns)
		hrtimer_start(&far.clock, 0, HRTIMER_MODE_REL_HARD);
	return count;
}

static ssize_t far_write(struct file *file, const char __user *from, size_t count, loff_t *offset)
{
	if (!far.wired)
		return far_wire(from, count);
	WRITE_ONCE(far.count, 0);
	if (count > sizeof(far.bits) || copy_from_user(far.bits, from, count))
		return -EINVAL;
	far.next = 0;
	reinit_completion(&far.sent);
	smp_store_release(&far.count, count);
	return wait_for_completion_timeout(&far.sent, 10 * HZ) ? count : -ETIMEDOUT;
}

static ssize_t far_read(struct file *file, char __user *to, size_t count, loff_t *offset)
{
	count = min(count, far.next);
	return copy_to_user(to, far.bits, count) ? -EFAULT : count;
}

static int far_release(struct inode *inode, struct file *file)
{
	WRITE_ONCE(far.wired, false);
	hrtimer_cancel(&far.clock);
	return 0;
}

static const struct file_operations far_operations = {
	.owner		= THIS_MODULE,
	.read		= far_read,
	.write		= far_write,
	.release	= far_release,
};

static struct miscdevice far_device = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= "quick-far-end",
	.fops	= &far_operations,
};

static int __init quick_pins_init(void)
{
	int error;

	hrtimer_setup(&far.clock, far_edge, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	init_completion(&far.sent);
	domain = irq_domain_create_sim_full(NULL, LINES, &irq_ops, NULL);
	if (IS_ERR(domain))
		return PTR_ERR(domain);
	/* With no owner, as for the chip. */
	error = __platform_driver_register(&driver, NULL, NULL);
	if (error)
		goto no_driver;
	parent = platform_device_register_simple("quick-pins", PLATFORM_DEVID_NONE, NULL, 0);
	error = PTR_ERR_OR_ZERO(parent) ?: misc_register(&device);
	if (error)
		goto no_device;
	error = misc_register(&far_device);
	if (!error)
		return 0;
	misc_deregister(&device);
no_device:
	platform_device_unregister(parent);
	platform_driver_unregister(&driver);
no_driver:
	irq_domain_remove_sim(domain);
	return error;
}
module_init(quick_pins_init);

static void __exit quick_pins_exit(void)
{
	misc_deregister(&far_device);
	misc_deregister(&device);
	platform_device_unregister(parent);
	platform_driver_unregister(&driver);
	for (unsigned int line = 0; line < LINES; line++)
		irq_dispose_mapping(irq_find_mapping(domain, line));
	irq_domain_remove_sim(domain);
}
module_exit(quick_pins_exit);

MODULE_DESCRIPTION("A simulated GPIO chip that never sleeps, for Oldwire's tests");
MODULE_LICENSE("Dual MIT/GPL");
