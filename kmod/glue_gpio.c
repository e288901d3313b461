// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* GPIO lines, and their interrupts. */
#include <linux/device.h>
#include <linux/device/faux.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/interrupt.h>
#include <linux/property.h>

#include "glue.h"

static_assert(GPIOD_IN == 1 && GPIOD_OUT_LOW == 3 && GPIOD_OUT_HIGH == 7);

glue(struct gpio_desc *ow_gpio_get(struct device *consumer, const char *chip, u16 offset,
				   const char *function, enum gpiod_flags flags))
{
	DEFINE_RAW_FLEX(struct gpiod_lookup_table, lookup, table, 2);
	struct gpio_desc *line;

	lookup->dev_id = dev_name(consumer);
	lookup->table[0] = GPIO_LOOKUP(chip, offset, function, GPIO_LOOKUP_FLAGS_DEFAULT);
	gpiod_add_lookup_table(lookup);
	line = gpiod_get(consumer, function, flags);
	gpiod_remove_lookup_table(lookup);
	return line;
}

struct chip_search {
	struct gpio_device *chip;
	struct device *parent;
	struct fwnode_handle **node;
};

/* Only here is a chip sure to stay registered, and so to hold its parent. */
static int get_parent(struct gpio_chip *chip, const void *data)
{
	struct chip_search *search = (struct chip_search *)data;

	if (chip->gpiodev != search->chip)
		return 0;
	search->parent = get_device(chip->parent);
	if (chip->parent && is_software_node(dev_fwnode(chip->parent)))
		*search->node = fwnode_handle_get(dev_fwnode(chip->parent));
	return 1;
}

/* Takes references to the parent of the line's chip and to its software node, if they exist. */
glue(struct device *ow_gpio_get_parent(struct gpio_desc *line, struct fwnode_handle **node))
{
	struct chip_search search = { .chip = gpiod_to_gpio_device(line), .node = node };
	struct gpio_device *found __free(gpio_device_put) = gpio_device_find(&search, get_parent);

	return found ? search.parent : ERR_PTR(-ENODEV);
}

bool oldwire_irq_hard(void *data);
void oldwire_irq_thread(void *data);
void oldwire_irq_unbind(void *data);

static irqreturn_t irq_hard(int irq, void *data)
{
	return oldwire_irq_hard(data) ? IRQ_WAKE_THREAD : IRQ_HANDLED;
}

static irqreturn_t irq_thread(int irq, void *data)
{
	oldwire_irq_thread(data);
	return IRQ_HANDLED;
}

glue(int ow_irq_request(unsigned int irq, bool rising, const char *name, void *data))
{
	return request_threaded_irq(irq, irq_hard, irq_thread,
				    rising ? IRQF_TRIGGER_RISING : IRQF_TRIGGER_FALLING, name, data);
}

static void consumer_remove(struct faux_device *consumer)
{
	void *data = faux_device_get_drvdata(consumer);

	if (data)
		oldwire_irq_unbind(data);
}

static const struct faux_device_ops consumer_ops = {
	.remove = consumer_remove,
};

/* Makes a device, whose unbinding calls oldwire_irq_unbind(data). */
glue(struct faux_device *ow_consumer_create(void *data))
{
	static atomic_t serial;
	struct faux_device *consumer;
	char name[24];

	snprintf(name, sizeof(name), "oldwire-irq.%u", atomic_inc_return(&serial));
	consumer = faux_device_create(name, NULL, &consumer_ops);
	if (consumer)
		faux_device_set_drvdata(consumer, data);
	return consumer;
}

/*
 * Has the driver core unbind the consumer before the supplier. False if it is too late for that.
 * The core makes no link to a device without power management, whose chip must do without.
 */
glue(bool ow_consumer_link(struct faux_device *consumer, struct device *supplier))
{
	device_link_add(&consumer->dev, supplier, DL_FLAG_AUTOREMOVE_CONSUMER);
	return READ_ONCE(supplier->links.status) != DL_DEV_UNBINDING;
}

/* Returns once the link has let go of the supplier. */
glue(void ow_consumer_destroy(struct faux_device *consumer))
{
	faux_device_destroy(consumer);
	device_link_wait_removal();
}
